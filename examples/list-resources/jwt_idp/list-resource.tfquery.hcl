list "jwt_idp" "tenant" {
  provider = jwt
  limit    = 5000 # the CLI's default is 100

  config {
    org_id = "284719826453817345"
  }
}
