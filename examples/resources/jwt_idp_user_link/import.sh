# USER_ID:IDP_ID:SUBJECT. The subject is written as it is, with any colons.
terraform import jwt_idp_user_link.ada '284721093847561923:284720374910238467:ada@example.com'

# In the account's id, a colon is written %3A and a percent sign %25. This is the account f:0a1b:ada.l.
terraform import jwt_idp_user_link.ada 'f%3A0a1b%3Aada.l:284720374910238467:ada@example.com'
