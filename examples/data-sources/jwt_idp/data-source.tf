data "jwt_idp" "existing" {
  name = "Existing gate"
}

output "callback_url" {
  value = data.jwt_idp.existing.callback_url
}
