# These only plan, so they need no server and no credential.

run "every_tenant_gets_an_idp_on_its_own_login_page" {
  command = plan

  override_data {
    target = data.jwt_idp_check.tenant
    values = { ok = true, problems = [] }
  }

  assert {
    condition     = alltrue([for tenant, idp in jwt_idp.tenant : jwt_idp_login_link.tenant[tenant].org_id == idp.org_id])
    error_message = "Every IdP must be linked in its own organization."
  }

  assert {
    condition     = length(distinct([for idp in jwt_idp.tenant : idp.org_id])) == length(jwt_idp.tenant)
    error_message = "Two tenants share an organization."
  }
}

run "a_broken_gate_fails_the_check" {
  command = plan

  override_data {
    target = data.jwt_idp_check.tenant
    values = { ok = false, problems = ["The keys endpoint is unreachable."] }
  }

  expect_failures = [check.logins]
}
