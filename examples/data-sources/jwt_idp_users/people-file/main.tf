# Reads the text of people.csv. A damaged file must fail, because a row that goes missing loses its link.

terraform {
  required_version = ">= 1.2"
}

variable "text" {
  description = "The content of people.csv."
  type        = string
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

  # A spreadsheet writes #N/A or Err:502 for a failed formula, and 1.08E+20 or zeros for the end of a long number.
  # In a file that mixes UTF-8 with Windows-1252, é reads as Ã©.
  damage = "^(#.*|Err:\\d+|\\d[\\d.,]*[Ee]\\+\\d+|\\d{15}0{5,})$|Ã[\u00A0-\u00BF]"

  problems = concat(
    # Sorting a sheet can move rows above its header. Such a row must not be mistaken for a title and ignored.
    [for line in local.above_header : "Line ${line.number} looks like a row, but is above the header. Move it down, or delete it if it is a title."
    if can(regex("^\\S+@\\S+$", line.email)) || (line.email == "" && can(regex("^\\S+$", line.subject)))],
    [for line in local.below_header : "Line ${line.number} has a different number of cells than the header, a stray quote, or a line break in a cell."
    if !line.is_whole],
    [for row in local.rows : "Line ${row.number} (${row.email}) has no subject." if row.subject == ""],
    [for row in local.rows : "Line ${row.number} (${row.email},${row.subject}) was damaged by a spreadsheet. Export it again, as text."
    if can(regex(local.damage, row.subject)) || can(regex(local.damage, row.email))],
    [for rows in local.by_subject : "Lines ${join(" and ", rows[*].number)} have the same subject, ${rows[0].subject}. Keep one."
    if length(distinct([for row in rows : [lower(row.email), row.subject]])) > 1],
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
