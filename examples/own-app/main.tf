# ZITADEL's side of gate.py. The server and the credential come from ZITADEL_URL and ZITADEL_ACCESS_TOKEN.

terraform {
  required_version = ">= 1.2"

  required_providers {
    jwt = { source = "terraform.local/local/jwt", version = ">= 0.2.0" }
  }
}

variable "gate_url" {
  description = "The URL of your existing application, which is the gate. Use the same value as in GATE_URL."
  type        = string

  validation {
    condition     = can(regex("^https?://[^/\\s]+$", var.gate_url))
    error_message = "Write the URL without a path or a trailing slash, such as https://app.example.com."
  }
}

variable "org_id" {
  description = "The id of the organization that the IdP belongs to. Leave it out for an IdP of the instance."
  type        = string
  default     = null
}

variable "audience" {
  description = "The value that the `aud` claim of each token must contain. Give each tenant its own audience, and have the gate send it."
  type        = string
  default     = "zitadel"
  nullable    = false
}

variable "enabled" {
  description = "Whether ZITADEL accepts logins through the gate. If this is null, a new IdP is enabled, and a disabled one stays disabled."
  type        = bool
  default     = null
}

variable "auto_register" {
  description = "Whether a new user gets an account at their first login. If some users already have accounts, set it to false until they are linked."
  type        = bool
  default     = true
}

variable "gate_headers_file" {
  description = "The path of a file with the Cookie header of a user who is signed in to the gate. Without it, the login test does not log in as a user."
  type        = string
  default     = null
}

variable "require_login_test" {
  description = "Whether a failed login test stops the run. Set it to false to make other changes while the gate is down."
  type        = bool
  default     = true
}

resource "jwt_idp" "gate" {
  org_id        = var.org_id
  name          = "Own application"
  jwt_endpoint  = "${var.gate_url}/jwt"
  issuer        = var.gate_url
  keys_endpoint = "${var.gate_url}/keys"
  header_name   = "x-gate-token"
  audience      = var.audience
  auto_register = var.auto_register
  enabled       = var.enabled
}

resource "jwt_idp_login_link" "gate" {
  idp_id               = jwt_idp.gate.id
  org_id               = var.org_id
  copy_instance_policy = var.org_id != null
}

data "jwt_idp_login_test" "gate" {
  idp_id            = jwt_idp.gate.id
  org_id            = var.org_id
  gate_headers_file = var.gate_headers_file
  visit_gate        = true
  depends_on        = [jwt_idp_login_link.gate]

  lifecycle {
    postcondition {
      condition = self.ok || !jwt_idp.gate.enabled || !var.require_login_test
      error_message = join("\n", concat(self.problems, [
        "To make other changes while this lasts, add -var require_login_test=false.",
      ]))
    }
  }
}

output "login_test" {
  description = "The result of the login test, or null while the IdP is disabled."
  value = one([
    for test in [data.jwt_idp_login_test.gate] : { ok = test.ok, subject = test.subject, warnings = test.warnings }
    if jwt_idp.gate.enabled
  ])
}

output "scopes" {
  description = "The scopes that the new application must request. Without them, a user of a shared browser gets the previous user's account."
  value = concat(
    ["urn:zitadel:iam:org:idp:id:${jwt_idp.gate.id}"],
    var.org_id == null ? [] : ["urn:zitadel:iam:org:id:${var.org_id}"],
  )
}
