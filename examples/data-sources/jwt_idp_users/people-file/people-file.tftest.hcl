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

run "a_rounded_id_fails" {
  command = plan
  variables {
    text = "email,subject\nada@example.com,318234567890123000\n"
  }

  expect_failures = [output.rows]
}

run "an_id_that_ends_in_zeros_is_read_if_it_is_linked_or_confirmed" {
  command = plan
  variables {
    text               = "email,subject\nada@example.com,318234567890123000\ngrace@example.com,3182345678901240\n"
    linked_subjects    = ["318234567890123000"]
    confirmed_subjects = ["3182345678901240"]
  }

  assert {
    condition     = length(output.rows) == 2
    error_message = "A real id that ends in zeros must have a way in."
  }
}

run "ids_that_only_resemble_damage_are_read" {
  command = plan
  variables {
    text = "email,subject\n,318234567890123456\n,318234567890000\n,12e45\n,nullah\n,o'neil\n,42.1\n,007\n,1-ab\n"
  }

  assert {
    condition     = length(output.rows) == 8
    error_message = "An ordinary id must not need a confirmation."
  }
}
