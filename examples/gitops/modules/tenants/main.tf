# Reads tenants.yaml, and fails the plan if anything in it is wrong. It is a module because nothing that uses a module's
# output is planned once that output's precondition has failed, so the real mistake is the only error.

terraform {
  required_version = ">= 1.8"
}

variable "yaml" {
  description = "The content of tenants.yaml."
  type        = string
}

output "tenants" {
  description = "Each tenant's settings, with the defaults filled in."
  value       = { for name, tenant in local.tenants : name => merge(local.defaults, tenant) }

  precondition {
    condition     = length(local.problems) == 0
    error_message = join("\n", concat(["tenants.yaml is not valid:"], local.problems))
  }
}

locals {
  required_keys = ["org_id", "name", "jwt_endpoint", "issuer", "keys_endpoint", "audience"]
  defaults      = { header_name = "x-gate-token", enabled = null, is_creation_allowed = false, deletion_protection = true }
  known_keys    = concat(local.required_keys, keys(local.defaults))
  flag_keys     = ["enabled", "is_creation_allowed", "deletion_protection"]
  text_keys     = setsubtract(local.known_keys, local.flag_keys)

  # Some editors on Windows start a file with a byte order mark, which would become part of the first name in `texts`.
  yaml = trimprefix(var.yaml, "\uFEFF")

  document = yamldecode(local.yaml)
  names    = try(keys(local.document), [])
  tenants  = { for name in local.names : name => local.document[name] if can(keys(local.document[name])) }

  # yamldecode keeps only the last of two equal keys, and reads a forgotten value as null. Only the text shows either.
  # This gives each unindented key, with what follows it for each time that it is written.
  texts = {
    for match in regexall("(?m)^[\"']?([^\\s#\"':][^\\n\"':]*)[\"']?:(.*(?:\\n(?:[ \\t\\r#].*|$))*)", local.yaml) :
    match[0] => match[1]...
  }

  # The names of the tenants by issuer, and by issuer and audience. A tenant that lacks either is reported below.
  trusts = {
    for name, tenant in local.tenants : name => { issuer = tenant.issuer, audience = tenant.audience }
    if try(tenant.issuer, null) != null && can(tenant.audience)
  }
  by_issuer   = { for name, trust in local.trusts : jsonencode(trust.issuer) => name... }
  by_audience = { for name, trust in local.trusts : jsonencode(trust) => name... }

  problems = flatten([
    can(keys(local.document)) ? [] : ["It must be a map from each tenant's name to its settings."],
    [for name in local.names : "${name}: must be a map of settings." if !can(local.tenants[name])],
    [for name, texts in local.texts : "${name}: is in the file more than once." if length(texts) > 1],

    # yamldecode lets a merge key override the keys above it, such as `enabled: false`, although YAML says the opposite.
    [
      for index, line in split("\n", local.yaml) :
      "Line ${index + 1} has a merge key (<<), which can override a tenant's own keys. Write each key out."
      if can(regex("<<[\"']?\\s*:|\\?\\s+<<|!!merge", line)) && !startswith(trimspace(line), "#")
    ],

    # Two different URLs can serve the same keys, so keys_endpoint does not keep tenants apart.
    [
      for names in local.by_audience :
      "${join(", ", names)}: have the same issuer and audience, so they accept each other's tokens. Give each its own audience."
      if length(names) > 1
    ],
    [
      for name, trust in local.trusts :
      "${name}: has no audience, so it accepts the tokens of the other tenants of its issuer. Give it its own audience."
      if trust.audience == null && length(local.by_issuer[jsonencode(trust.issuer)]) > 1
    ],

    [for name, tenant in local.tenants : [
      [
        for key in setsubtract(keys(tenant), local.known_keys) :
        "${name}: has the unknown key ${key}. The keys are ${join(", ", local.known_keys)}."
      ],
      [
        for key in setsubtract(local.required_keys, keys(tenant)) :
        "${name}: lacks ${key}.${key == "audience" ? " To accept tokens for any audience, write `audience: null`." : ""}"
      ],
      [
        for key in local.known_keys : "${name}: has ${key} more than once."
        if length(regexall("(?m)^[ \\t]+[\"']?${key}[\"']?:", try(local.texts[name][0], ""))) > 1
      ],
      # Without an org_id, the IdP would belong to the whole instance.
      [
        for key, value in tenant : "${name}: ${key} has no value."
        if value == "" || (value == null && key != "audience")
      ],
      [
        for key, value in tenant : "${name}: audience has no value. To accept tokens for any audience, write `audience: null`."
        if key == "audience" && value == null && !can(regex("(?m)^[^#\\n]*audience\\W?: +null", local.texts[name][0]))
      ],
      [
        for key, value in tenant : "${name}: ${key} must be text. Put it in quotes."
        if contains(local.text_keys, key) && value != null && !startswith(jsonencode(value), "\"")
      ],
      [
        for key, value in tenant : "${name}: ${key} must be true or false."
        if contains(local.flag_keys, key) && value != null && value != true && value != false
      ],
    ]],
  ])
}
