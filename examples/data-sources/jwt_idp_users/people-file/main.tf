# Reads the text of people.csv. A damaged file must fail, because a row that goes missing loses its link.

terraform {
  required_version = ">= 1.2"
}

variable "text" {
  description = "The content of the file."
  type        = string
}

locals {
  # Spreadsheets add a byte order mark, line ends of their own and rows of empty cells.
  all_lines = split("\n", replace(trimprefix(var.text, "\uFEFF"), "/\r\n?/", "\n"))
  lines     = [for index, text in local.all_lines : { number = index + 1, text = text } if trim(text, ",\" \t") != ""]

  header      = try(local.lines[0].text, "")
  columns     = [for name in split(",", local.header) : lower(trim(name, "\" \t"))]
  has_columns = contains(local.columns, "email") && contains(local.columns, "subject")

  # Each line is decoded alone, so that an error can name it. Numbers stand for the column names, which may repeat.
  decoded = [for position, line in local.lines : {
    number = line.number
    cells  = try(csvdecode("${join(",", range(length(local.columns)))}\n${line.text}")[0], null)
  } if local.has_columns && position > 0]

  rows = [for line in local.decoded : {
    number  = line.number
    email   = trimspace(line.cells[index(local.columns, "email")])
    subject = trimspace(line.cells[index(local.columns, "subject")])
  } if line.cells != null]

  by_subject = { for row in local.rows : lower(row.subject) => row... if row.subject != "" }
  by_email   = { for row in local.rows : lower(row.email) => row... if row.subject != "" && row.email != "" }

  # A spreadsheet writes #N/A or Err:502 for a failed formula, and 1.08E+20 or zeros for the end of a long number.
  damage = "^(#.*|Err:\\d+|\\d[\\d.,]*[Ee]\\+\\d+|\\d{15}0{5,})$"

  problems = concat(
    [for line in local.decoded : "Line ${line.number} has another number of cells than the first, or a stray quote."
    if line.cells == null],
    [for row in local.rows : "Line ${row.number} (${row.email}) has no subject." if row.subject == ""],
    [for row in local.rows : "Line ${row.number} (${row.email},${row.subject}) was damaged by a spreadsheet. Export it again, as text."
    if can(regex(local.damage, row.subject)) || can(regex(local.damage, row.email))],
    [for rows in local.by_subject : "Lines ${join(" and ", rows[*].number)} have the same subject, ${rows[0].subject}. Keep one."
    if length(distinct([for row in rows : [lower(row.email), row.subject]])) > 1],
    [for rows in local.by_email : "Lines ${join(" and ", rows[*].number)} give ${rows[0].email} two subjects. Empty the address of a leaver's row."
    if length(distinct([for row in rows : lower(row.subject)])) > 1],
  )
}

output "rows" {
  description = "The address and the subject of each row. A repeated row counts once."
  value       = [for rows in local.by_subject : { email = rows[0].email, subject = rows[0].subject }]

  precondition {
    condition     = local.has_columns
    error_message = <<-EOT
      people.csv must start with the columns email and subject, but it starts with "${substr(local.header, 0, 60)}".
      Save it with commas, not semicolons or tabs, and without a title row.
    EOT
  }

  precondition {
    condition     = !local.has_columns || length(local.decoded) > 0
    error_message = "people.csv has no rows. To remove the last link on purpose, delete the .tf files that use it, and apply."
  }

  precondition {
    condition     = length(local.problems) == 0
    error_message = join("\n", concat(["people.csv has rows that cannot be used:"], local.problems))
  }
}
