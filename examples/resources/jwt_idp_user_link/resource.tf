# A token with this `sub` logs the user in to this account.
resource "jwt_idp_user_link" "ada" {
  idp_id  = jwt_idp.gate.id
  user_id = "284721093847561923"
  subject = "ada@example.com"
}
