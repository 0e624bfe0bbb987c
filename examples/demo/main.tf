# What `make demo` applies. The server and the credential come from the environment.

terraform {
  required_providers {
    jwt = { source = "terraform.local/local/jwt" }
  }
}

resource "jwt_idp" "demo" {
  name          = "Demo gate"
  jwt_endpoint  = "https://gate.example.com/jwt"
  issuer        = "https://gate.example.com"
  keys_endpoint = "https://gate.example.com/keys"
  header_name   = "x-gate-token"
}

output "callback_url" {
  value = jwt_idp.demo.callback_url
}
