# ZITADEL's side of the gate in gate.conf. The credential comes from ZITADEL_ACCESS_TOKEN.

terraform {
  required_providers {
    jwt = { source = "terraform.local/local/jwt" }
  }
}

provider "jwt" {
  url = "https://auth.example.com"
}

resource "jwt_idp" "gate" {
  name          = "Company gate"
  jwt_endpoint  = "https://gate.example.com/jwt"
  issuer        = "https://gate.example.com"
  keys_endpoint = "https://gate.example.com/keys"
  header_name   = "x-gate-token"
  audience      = "zitadel"
  auto_register = true

  deletion_protection = true
}

resource "jwt_idp_login_link" "gate" {
  idp_id = jwt_idp.gate.id
}
