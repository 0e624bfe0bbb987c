run "a_spreadsheets_file_is_read" {
  command = plan
  variables {
    text = "\uFEFFName, Subject ,EMAIL,,\r\n\"Doe, Ada\",\"cn=ada,o=x\",ada@example.com ,,\r\n,,,,\r\nLeaver,b,,,\r\n"
  }

  assert {
    condition     = output.rows == [{ email = "", subject = "b" }, { email = "ada@example.com", subject = "cn=ada,o=x" }]
    error_message = "Other columns, quotes, spaces and empty rows must not matter."
  }
}

run "a_title_and_semicolons_are_read" {
  command = plan
  variables {
    text = "Staff list;\nsubject;email\ncn=ada,o=x;ada@example.com\n\"b;c\";\n"
  }

  assert {
    condition     = output.rows == [{ email = "", subject = "b;c" }, { email = "ada@example.com", subject = "cn=ada,o=x" }]
    error_message = "Only the header's separator may end a cell, and only outside quotes."
  }
}

run "a_repeated_row_counts_once" {
  command = plan
  variables {
    text = "email,subject\nada@example.com,a\nADA@example.com,a\n"
  }

  assert {
    condition     = length(output.rows) == 1
    error_message = "The letter case of an email address must not matter."
  }
}

run "a_header_alone_fails" {
  command = plan
  variables {
    text = "email,subject\n"
  }

  expect_failures = [output.rows]
}
