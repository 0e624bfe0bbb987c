# What `make demo` applies. The server and the credential come from the environment.

terraform {
  required_version = ">= 1.0"

  required_providers {
    jwt = { source = "terraform.local/local/jwt", version = ">= 0.2.0" }
  }
}

variable "keys_endpoint" {
  type    = string
  default = "https://gate.example.com/keys"
}

variable "try_login" {
  description = "Whether to put the IdP on the login page, and test a login with the token in sample.jwt."
  type        = bool
  default     = false
}

resource "jwt_idp" "demo" {
  name          = "Demo gate"
  jwt_endpoint  = "https://gate.example.com/jwt"
  issuer        = "https://gate.example.com"
  keys_endpoint = var.keys_endpoint
  header_name   = "x-gate-token"
  auto_register = var.try_login
}

resource "jwt_idp_login_link" "demo" {
  count  = var.try_login ? 1 : 0
  idp_id = jwt_idp.demo.id
}

data "jwt_idp_login_test" "demo" {
  count      = var.try_login ? 1 : 0
  idp_id     = jwt_idp.demo.id
  token_file = "sample.jwt"
  depends_on = [jwt_idp_login_link.demo]
}

output "login" {
  value = one([
    for test in data.jwt_idp_login_test.demo : test.ok ? "works for ${test.subject}" : join("\n", test.problems)
  ])
}

output "callback_url" {
  value = jwt_idp.demo.callback_url
}
