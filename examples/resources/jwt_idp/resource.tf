resource "jwt_idp" "gate" {
  name          = "Company gate"
  jwt_endpoint  = "https://gate.example.com/jwt"
  issuer        = "https://gate.example.com"
  keys_endpoint = "https://gate.example.com/keys"
  header_name   = "x-gate-token"
  audience      = "zitadel"
  auto_register = true
}
