# USER_ID:IDP_ID:SUBJECT. The subject may contain colons.
terraform import jwt_idp_user_link.ada '284721093847561923:284720374910238467:ada@example.com'
