resource "jwt_idp" "gate" {
  name          = "Company gate"
  jwt_endpoint  = "https://gate.example.com/jwt"
  issuer        = "https://gate.example.com"
  keys_endpoint = "https://gate.example.com/keys"
  header_name   = "x-gate-token"
  audience      = "zitadel"
  auto_register = true

  # These two are off because attackers have used them to take over accounts. A complete token needs neither.
  is_linking_allowed  = false
  is_creation_allowed = false

  # User links refer to the IdP's id, so destroying or replacing the IdP disconnects its users.
  deletion_protection = true
}
