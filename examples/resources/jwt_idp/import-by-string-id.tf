import {
  to = jwt_idp.gate
  id = "284720374910238467" # or "ID:ORG_ID"
}
