terraform {
  required_providers {
    jwt = { source = "terraform.local/local/jwt" }
  }
}

provider "jwt" {
  url = "https://auth.example.com" # the credential comes from ZITADEL_ACCESS_TOKEN
}
