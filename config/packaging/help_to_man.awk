# Turns a program's --help into a man page. help2man mangles subcommands and preformatted text.
# Variables: command, version, date, see_also (names of pages), and summary, for which the first
# sentence of the description stands in.

function escaped(text) {
    gsub(/\\/, "\\e", text)
    gsub(/-/, "\\-", text)
    gsub(/'/, "\\(aq", text)
    return text ~ /^\./ ? "\\&" text : text
}

function trimmed(text) {
    sub(/^ +/, "", text)
    return text
}

function add(line) {
    body = body line "\n"
}

function begin_section(title) {
    section = toupper(title)
    add(".SH " section)
}

function add_prose(first,    i) {
    for (i = first; i <= NF; i++) {
        add(escaped(trimmed($i)))
        opening = opening (opening == "" ? "" : " ") $i
    }
}

function add_preformatted(    i) {
    add(".nf")
    for (i = 1; i <= NF; i++) {
        add(escaped($i))
    }
    add(".fi")
}

# A row is a term, two or more spaces, and a text that may go on in lines indented further.
function add_rows(first,    i, row) {
    for (i = first; i <= NF; i++) {
        row = trimmed($i)
        if ($i ~ /^   /) {
            add(escaped(row))
        } else if (match(row, /  +/)) {
            add(".TP\n\\fB" escaped(substr(row, 1, RSTART - 1)) "\\fR")
            add(escaped(substr(row, RSTART + RLENGTH)))
        } else {
            add(".TP\n\\fB" escaped(row) "\\fR")
        }
    }
}

function is_row(line) {
    return line ~ /^  (-|[^ ].*  )/
}

function add_usage(    i) {
    begin_section("Synopsis")
    sub(/^Usage:/, " ", $1)
    for (i = 1; i <= NF && $i ~ /^ /; i++) {
        if (index(trimmed($i), command) != 1) {
            add(escaped(trimmed($i))) # the line before goes on
            continue
        }
        add((i > 1 ? ".br\n" : "") ".B " command)
        add(escaped(substr(trimmed($i), length(command) + 2)))
    }
    begin_section("Description")
    add_prose(i)
}

# A paragraph that begins with a title of one or two words and a colon.
function add_titled(    colon) {
    colon = index($1, ":")
    begin_section(substr($1, 1, colon - 1))
    $1 = substr($1, colon + 2)
    if ($1 == "" && is_row($2)) {
        add_rows(2)
    } else if ($1 == "") {
        add_prose(2)
    } else if (NF == 1) {
        add_prose(1)
    } else {
        add_preformatted()
    }
}

function add_see_also(    pages, count, i) {
    begin_section("See also")
    count = split(see_also, pages, " ")
    for (i = 1; i <= count; i++) {
        add(".BR " escaped(pages[i]) " (1)" (i < count ? "," : ""))
    }
    add(".PP\nThe manual begins at README.md, in share/doc/chamberd under the installation's prefix.")
}

BEGIN {
    RS = ""
    FS = "\n"
}

NR == 1 {
    add_usage()
    next
}

$1 ~ /^[A-Z][a-z]+( [a-z]+)?:/ {
    add_titled()
    next
}

is_row($1) {
    if (section == "DESCRIPTION") {
        begin_section("Options")
    }
    add_rows(1)
    next
}

{
    if (body !~ /\.SH DESCRIPTION\n$/) {
        add(".PP")
    }
    add_prose(1)
}

END {
    add_see_also()
    if (summary == "") {
        sub(/\.( .*)?$/, "", opening)
        summary = tolower(substr(opening, 1, 1)) substr(opening, 2)
    }
    page = command
    gsub(/ /, "-", page)
    printf ".TH %s 1 %s \"%s\" \"User Commands\"\n", escaped(toupper(page)), date, version
    printf ".nh\n.ad l\n.SH NAME\n%s \\- %s\n%s", escaped(page), escaped(summary), body
}
