# Reads the text of people.csv. A damaged file must fail, because a row that goes missing loses its link.

terraform {
  required_version = ">= 1.2"
}

variable "text" {
  description = "The content of people.csv."
  type        = string
}

variable "confirmed_subjects" {
  description = "The subjects that are right, although they look damaged."
  type        = set(string)
  default     = []
}

variable "linked_subjects" {
  description = "The subjects that have a link in ZITADEL."
  type        = list(string)
  default     = []
}

locals {
  # Spreadsheets add a byte order mark, line ends of their own and rows of empty cells.
  all_lines = split("\n", replace(trimprefix(var.text, "\uFEFF"), "/\r\n?/", "\n"))
  lines     = [for index, text in local.all_lines : { number = index + 1, text = text } if trim(text, ",;\" \t") != ""]

  # The header is the first line that names both columns, and it decides the separator.
  possible_headers = flatten([for line in local.lines : [for separator in [",", ";", "\t"] : {
    number    = line.number
    separator = separator
    columns   = [for name in split(separator, line.text) : lower(trim(name, "\" \t"))]
  }] if can(regex("(?i)subject", line.text))])
  headers     = [for line in local.possible_headers : line if contains(line.columns, "email") && contains(line.columns, "subject")]
  has_columns = length(local.headers) > 0
  header      = try(local.headers[0], { number = 0, separator = ",", columns = [] })

  # csvdecode knows only commas. This matches one cell, with or without quotes, and the separator after it.
  cell = "(?:\"((?:[^\"]|\"\")*)\"|([^\"${local.header.separator}]*))${local.header.separator}"

  split_lines = [for line in local.lines : {
    number          = line.number
    has_stray_quote = !can(regex("^(?:${local.cell})+$", "${line.text}${local.header.separator}"))
    cells = [
      for groups in regexall(local.cell, "${line.text}${local.header.separator}") :
      trimspace(replace(join("", compact(groups)), "\"\"", "\""))
    ]
  } if local.has_columns]

  decoded = [for line in local.split_lines : {
    number   = line.number
    is_whole = !line.has_stray_quote && length(line.cells) == length(local.header.columns)
    email    = try(line.cells[index(local.header.columns, "email")], "")
    subject  = try(line.cells[index(local.header.columns, "subject")], "")
  }]
  above_header = [for line in local.decoded : line if line.number < local.header.number]
  below_header = [for line in local.decoded : line if line.number > local.header.number]
  rows         = [for line in local.below_header : line if line.is_whole]

  by_subject = { for row in local.rows : lower(row.subject) => row... if row.subject != "" }
  by_email   = { for row in local.rows : lower(row.email) => row... if row.subject != "" && row.email != "" }

  # A failed formula leaves #N/A or Err:502. UTF-8 that was opened in another encoding has Ã© for é, or the replacement character.
  broken_cell = "^(#.*|Err:\\d+)$|Ã[\u00A0-\u00BF]|\uFFFD"

  rewritten_subject = join("|", [
    "^['’=]",                                                # '42 or ="42", which mark a number as text
    "^(?i:[(<]?(null|nil|none|nan|n/a|undefined)[)>]?)$",    # a missing value in an export
    "^(\\\\N|<NA>)$",                                        # the same from MySQL, PostgreSQL and pandas
    "[\\p{Cc}\\p{Cf}]",                                      # an invisible character, as from a web page or a terminal
    "^\\d+[.,]0+$",                                          # 42.0
    "^\\d{1,3}([.,' \u00A0\u202F]\\d{3})+([.,]0+)?$",        # 1,234,567
    "^\\d[\\d.,]*[Ee][+-]\\d+$|^\\d[.,]\\d+[Ee]\\d+$",       # 1.08E+20
    "^\\d{1,2}(/\\d{1,2}/\\d{2,4}|-[A-Z][a-z]{2}(-\\d+)?)$", # 3/1/2026 or 1-Mar, for the id 3-1
  ])

  # A spreadsheet keeps only 15 digits of a number, and drops its leading zeros. A real id can look the same, so these
  # two count as damage only for a subject that has no link yet.
  linked_numbers       = [for subject in var.linked_subjects : subject if length(regexall("^\\d+$", subject)) > 0]
  without_leading_zero = [for subject in local.linked_numbers : replace(subject, "/^0+/", "") if substr(subject, 0, 1) == "0"]
  maybe_rounded        = [for row in local.rows : row.subject if length(regexall("^\\d{15}0+$", row.subject)) > 0]

  damaged_subjects = setsubtract(setunion(
    [for row in local.rows : row.subject if length(regexall("${local.broken_cell}|${local.rewritten_subject}", row.subject)) > 0],
    setsubtract(setunion(local.maybe_rounded, setintersection(local.without_leading_zero, local.rows[*].subject)), local.linked_numbers),
  ), var.confirmed_subjects)

  problems = concat(
    # Sorting a sheet can move rows above its header. Such a row must not be mistaken for a title and ignored.
    [for line in local.above_header : "Line ${line.number} looks like a row, but is above the header. Move it down, or delete it if it is a title."
    if can(regex("^\\S+@\\S+$", line.email)) || (line.email == "" && can(regex("^\\S+$", line.subject)))],
    [for line in local.below_header : "Line ${line.number} has a different number of cells than the header, a stray quote, or a line break in a cell."
    if !line.is_whole],
    [for row in local.rows : "Line ${row.number} (${row.email}) has no subject." if row.subject == ""],
    [for row in local.rows : "Line ${row.number} (${row.email},${row.subject}) was damaged by a spreadsheet or an export. Export it again, as text."
    if contains(local.damaged_subjects, row.subject) || can(regex(local.broken_cell, row.email))],
    length(local.damaged_subjects) == 0 ? [] : [
      "If the issuer really has one of those subjects, add it to the variable confirmed_subjects in terraform.tfvars."
    ],
    [for rows in local.by_subject : "Lines ${join(" and ", rows[*].number)} give the subject ${rows[0].subject} to different email addresses. Correct the wrong row."
    if length(distinct(rows[*].subject)) == 1 && length(distinct([for row in rows : lower(row.email)])) > 1],
    [for rows in local.by_subject : join(" ", [
      "Lines ${join(" and ", rows[*].number)} have the subjects ${join(" and ", distinct(rows[*].subject))}, which ZITADEL takes for one, since it ignores letter case.",
      "If they are two users, deleting a row would give both users one account. Have the gate send an encoding of each id, such as hexadecimal, and write that here.",
      "If they are one user, write the subject the same way in each row.",
    ]) if length(distinct(rows[*].subject)) > 1],
    [for rows in local.by_email : "Lines ${join(" and ", rows[*].number)} give ${rows[0].email} two subjects. Empty the email address in the offboarded user's row."
    if length(distinct([for row in rows : lower(row.subject)])) > 1],
  )
}

output "rows" {
  description = "The email address and the subject of each row. A repeated row is listed once."
  value       = [for rows in local.by_subject : { email = rows[0].email, subject = rows[0].subject }]

  precondition {
    condition     = local.has_columns
    error_message = <<-EOT
      people.csv has no header with the columns email and subject, separated by commas, semicolons or tabs.
      It starts with "${try(substr(local.lines[0].text, 0, 60), "")}".
    EOT
  }

  precondition {
    condition     = !local.has_columns || length(local.below_header) > 0
    error_message = "people.csv has no rows. To remove the last link on purpose, delete the .tf files that use it, and apply."
  }

  precondition {
    condition     = length(local.problems) == 0
    error_message = join("\n", concat(["people.csv has rows that cannot be used:"], local.problems))
  }
}
