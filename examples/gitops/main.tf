# One IdP for each tenant in tenants.yaml. The server and the credential come from the environment.

terraform {
  # `init` also reads tests/, which OpenTofu cannot parse before 1.8.
  required_version = ">= 1.8"

  required_providers {
    jwt = { source = "terraform.local/local/jwt", version = ">= 0.2.0" }
  }

  # Add your backend here: the workflow's jobs must share one state.
}

module "tenants_file" {
  source = "./modules/tenants"

  yaml = file("${path.module}/tenants.yaml")
}

locals {
  tenants         = module.tenants_file.tenants
  enabled_tenants = { for name, tenant in local.tenants : name => tenant if tenant.enabled != false }
}

resource "jwt_idp" "tenant" {
  for_each = local.tenants

  org_id        = each.value.org_id
  name          = each.value.name
  jwt_endpoint  = each.value.jwt_endpoint
  issuer        = each.value.issuer
  keys_endpoint = each.value.keys_endpoint
  audience      = each.value.audience
  header_name   = each.value.header_name
  auto_register = true
  enabled       = each.value.enabled

  is_creation_allowed = each.value.is_creation_allowed

  # A tenant has true by default. With null, the apply would look for user links, which its role may not read.
  deletion_protection = each.value.deletion_protection
}

resource "jwt_idp_login_link" "tenant" {
  for_each = local.tenants

  idp_id               = jwt_idp.tenant[each.key].id
  org_id               = each.value.org_id
  copy_instance_policy = true
}

# The check takes its values from the file and not from the resource, so that it already runs in the pull request's
# plan.
data "jwt_idp_check" "tenant" {
  for_each = local.enabled_tenants

  issuer        = each.value.issuer
  keys_endpoint = each.value.keys_endpoint
  audience      = each.value.audience
}

check "logins" {
  assert {
    condition = alltrue([for result in data.jwt_idp_check.tenant : result.ok])
    error_message = join("\n", flatten([
      for tenant, result in data.jwt_idp_check.tenant : [for problem in result.problems : "${tenant}: ${problem}"]
    ]))
  }
}

output "scopes" {
  description = "For each tenant, the scopes that an application must request to log in that tenant's users."
  value = {
    for name, idp in jwt_idp.tenant : name => ["urn:zitadel:iam:org:idp:id:${idp.id}", "urn:zitadel:iam:org:id:${idp.org_id}"]
  }
}
