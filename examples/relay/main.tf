# ZITADEL's side of the gate in gate.conf. The credential comes from ZITADEL_ACCESS_TOKEN.

terraform {
  required_providers {
    jwt = { source = "terraform.local/local/jwt" }
  }
}

provider "jwt" {
  url = "https://auth.example.com" # CHANGE: ZITADEL's public host
}

variable "client_id" {
  description = "The gate's client at the issuer, as in OAUTH2_PROXY_CLIENT_ID."
  type        = string
}

variable "keys_endpoint" {
  description = "The jwks_uri in the issuer's /.well-known/openid-configuration."
  type        = string
}

variable "gate_headers_file" {
  description = "A file with the Cookie header of a signed-in browser. Without it, only the keys are tested."
  type        = string
  default     = null
}

# oauth2-proxy signs nothing. It passes on the issuer's ID token, whose audience is the gate's client.
resource "jwt_idp" "gate" {
  name          = "Company gate"
  jwt_endpoint  = "https://gate.example.com/jwt" # CHANGE: the gate's host
  issuer        = "https://upstream.example.com" # CHANGE: the issuer
  keys_endpoint = var.keys_endpoint
  header_name   = "x-gate-token"
  audience      = var.client_id
  auto_register = true

  # Destroying an IdP disconnects its users for good.
  deletion_protection = true
}

# Without the link, the login page does not offer the IdP.
resource "jwt_idp_login_link" "gate" {
  idp_id = jwt_idp.gate.id
}

data "jwt_idp_login_test" "gate" {
  idp_id            = jwt_idp.gate.id
  gate_headers_file = var.gate_headers_file
  depends_on        = [jwt_idp_login_link.gate]

  lifecycle {
    postcondition {
      condition     = self.ok
      error_message = join("\n", self.problems)
    }
  }
}

output "login_test" {
  value = {
    tested   = data.jwt_idp_login_test.gate.tested
    subject  = data.jwt_idp_login_test.gate.subject
    warnings = data.jwt_idp_login_test.gate.warnings
  }
}
