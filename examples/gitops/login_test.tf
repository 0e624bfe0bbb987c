# Asks ZITADEL itself whether it can check each tenant's tokens, and each gate whether it offers a sign-in.

variable "test_logins" {
  description = "Whether to run the login test. Each test adds events to ZITADEL's event log, so only the daily job sets this to true."
  type        = bool
  default     = false
}

# The IdP is looked up, and not taken from the resource. If the test depended on the resource, any drift would defer it
# until apply. The daily job only plans, so it would then pass without having tested anything.
data "jwt_idp" "tested" {
  for_each = { for name, tenant in local.enabled_tenants : name => tenant if var.test_logins }

  org_id = each.value.org_id
  name   = each.value.name
}

# Nothing refers to this test, since its postcondition is its whole purpose. `tflint --fix` would delete it.
# tflint-ignore: terraform_unused_declarations
data "jwt_idp_login_test" "tenant" {
  for_each = data.jwt_idp.tested

  idp_id = each.value.id
  org_id = each.value.org_id

  # The runner opens jwt_endpoint signed out. Remove this line if it cannot reach the gates.
  visit_gate = true

  lifecycle {
    postcondition {
      condition     = self.ok
      error_message = join("\n", [for problem in self.problems : "${each.key}: ${problem}"])
    }
  }
}
