# An IdP of the instance: ID
terraform import jwt_idp.gate 284720374910238467

# An IdP of an organization: ID:ORG_ID
terraform import jwt_idp.gate 284720374910238467:284719826453817345
