# ZITADEL's side of the gate in gate.conf. The credential comes from ZITADEL_ACCESS_TOKEN.

terraform {
  required_version = ">= 1.5"

  required_providers {
    jwt = { source = "terraform.local/local/jwt", version = ">= 0.2.0" }
  }
}

provider "jwt" {
  url = "https://auth.example.com" # CHANGE: ZITADEL's public host
}

variable "client_id" {
  description = "The client id of the gate at the issuer. Use the same value as in OAUTH2_PROXY_CLIENT_ID."
  type        = string
}

variable "keys_endpoint" {
  description = "The URL of the issuer's JWKS. It is the jwks_uri in the issuer's /.well-known/openid-configuration."
  type        = string
}

variable "gate_headers_file" {
  description = "The path of a file with the Cookie header of a user who is signed in to the gate. Without it, the login test does not log in as a user."
  type        = string
  default     = null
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

variable "require_login_test" {
  description = "Whether a failed login test stops the run. If this is false, a failed test is only a warning, so you can apply other changes."
  type        = bool
  default     = true
}

# oauth2-proxy signs nothing. It passes on the issuer's ID token, whose audience is the gate's client.
resource "jwt_idp" "gate" {
  name          = "Company gate"
  jwt_endpoint  = "https://gate.example.com/jwt" # CHANGE: the gate's host
  issuer        = "https://upstream.example.com" # CHANGE: the issuer
  keys_endpoint = var.keys_endpoint
  header_name   = "x-gate-token"
  audience      = var.client_id
  auto_register = var.auto_register
  enabled       = var.enabled
}

# Without the link, the login page does not offer the IdP.
resource "jwt_idp_login_link" "gate" {
  idp_id = jwt_idp.gate.id
}

data "jwt_idp_login_test" "gate" {
  idp_id            = jwt_idp.gate.id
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

check "login_test" {
  assert {
    # With ||, each plan that changes the IdP would warn that the result is not known yet.
    condition     = var.require_login_test ? true : data.jwt_idp_login_test.gate.ok || !jwt_idp.gate.enabled
    error_message = join("\n", data.jwt_idp_login_test.gate.problems)
  }
}

output "login_test" {
  description = "The result of the login test, or null while the IdP is disabled."
  value = one([
    for test in [data.jwt_idp_login_test.gate] : { tested = test.tested, subject = test.subject, warnings = test.warnings }
    if jwt_idp.gate.enabled
  ])
}
