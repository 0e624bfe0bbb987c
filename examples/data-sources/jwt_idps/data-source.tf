data "jwt_idps" "tenant" {
  org_id = "284719826453817345"
}

output "without_audience" {
  value = [for idp in data.jwt_idps.tenant.idps : idp.name if idp.audience == null]
}
