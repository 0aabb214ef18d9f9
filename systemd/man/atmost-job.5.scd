atmost-job(5)

# NAME

atmost-job - the TOML file that describes a batch of jobs

# EXAMPLE

```
name = "payouts-2026-12"
input = "payouts.csv"
key = "{invoice}"
command = ["./pay", "--to", "{iban}", "--amount", "{amount}"]
max_parallel = 8
timeout = "30s"
```

# DESCRIPTION

Each row of the input is a job. *{column}* stands for the row's value, and stays
within its argument or variable. Paths are relative to the job file.

*name*, *key*
	A job's identity. A key starts at most once under one name.

*input*, *count* or *[[job]]*
	The rows: a CSV, TSV, JSON, .xlsx or text file, the numbers from 1 in the
	column *n*, or jobs listed one by one.

*command*, *shell*, *handler* or *call*
	What to run: a program, a script, a long-lived program that gets a JSON line
	for each job, or a function of a C++ worker.

*[http]*
	In their place, one HTTP request: *url*, *method*, *headers*, one of *json*,
	*form* and *body*, *basic_auth*, *idempotency_header*, *ca_file*,
	*client_cert* and *client_key*. *{env:NAME}* and *{file:PATH}* are secrets
	that the worker reads, and *{column:number}* is a JSON number.
	*[http.reconcile]* has the *url*, *headers* and *done_if* of a GET that asks
	about a job in doubt, and the *lag* before a request is sure to show in it.
	See _/usr/share/doc/atmost/docs/http.md_.

*env*, *stdin*, *workdir*
	Its surroundings. Commands and scripts also get *ATMOST_BATCH*, *ATMOST_KEY*,
	*ATMOST_ATTEMPT* and *ATMOST_IDEMPOTENCY_KEY*.

*max_parallel*, *rate*, *timeout*, *halt_after*, *max_output*, *queue*
	Limits, and which workers take the batch.

*format*, *delimiter*, *encoding*, *skip_rows*, *columns*
	Override what is detected about the input.

*sheet*
	Which sheet of a workbook to read, if several have rows.

*summary_rows*
	A row that looks like a total or a footer is refused, unless this is "allow".

*vanished*
	What to do when a new version of the input lacks started keys and brings new
	ones: "warn", which is the default, "refuse" or "allow".

*duplicates*, *missing*
	What to do with a repeated key, and with a pending job that a new version of
	the input lacks. By default both are refused.

*[expect]*
	What the input must be like, or it is refused whole: *rows*, and the tables
	by column *sum*, *max*, *min* and *match*. *decimal_mark* says how to read a
	number such as 1,234.

*results*
	Names for JSON pointers into a job's output, or its last line, as in
	*{ transfer = "/id" }*. *atmost jobs* shows the values.

*retry_on*, *doubt_on*
	The exit codes that mean "certainly not done; try later" and "I cannot tell".

*retry_for*, *halt_streak*
	Halt the batch after this long with nothing but "later", or when this many
	jobs in a row end failed or in doubt.

*host_timeout*
	With a database: how long a host may be silent before the jobs that it holds
	are in doubt.

*idempotent_for*
	How long the other side drops a repeated *ATMOST_IDEMPOTENCY_KEY*. Within
	that time a job in doubt starts again by itself.

*guarantee*, *max_attempts*, *sync_window*
	Whether a job may be repeated, and how many starts share a disk sync.

*reconcile*, *on_finish*
	Commands to run for a job in doubt, and when the batch finishes.

# SEE ALSO

*atmost*(1). _/usr/share/doc/atmost/docs/job-files.md_ has every value and
default.
