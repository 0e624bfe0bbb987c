acme:
  org_id: "284719826453817345" # quoted, to stay text
  name: Acme sign-in
  jwt_endpoint: https://gate.acme.example.com/jwt
  issuer: https://gate.acme.example.com
  keys_endpoint: https://gate.acme.example.com/keys
  audience: zitadel

globex:
  org_id: "284719826453817346"
  name: Globex sign-in
  jwt_endpoint: https://gate.globex.example.com/jwt
  issuer: https://gate.globex.example.com
  keys_endpoint: https://gate.globex.example.com/keys
  audience: zitadel
  header_name: x-globex-token
