import {
  to = jwt_idp.gate
  identity = {
    id = "284720374910238467" # and org_id, for an organization's IdP
  }
}
