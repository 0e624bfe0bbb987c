data "jwt_idp" "existing" {
  name = "Existing gate"
}

output "relay_to" {
  value = data.jwt_idp.existing.callback_url
}
