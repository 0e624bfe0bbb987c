# A link in the instance's policy: IDP_ID
terraform import jwt_idp_login_link.gate 284720374910238467

# A link in an organization's policy: IDP_ID:ORG_ID
terraform import jwt_idp_login_link.tenant 284720374910238467:284719826453817345
