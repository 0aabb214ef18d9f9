atmost(1)

# NAME

atmost - run jobs that must never run twice

# SYNOPSIS

*atmost* [*--state-dir* _DIR_] [*--database* _URL_] _COMMAND_ [_ARGUMENT_...]

# DESCRIPTION

A job file (*atmost-job*(5)) describes a batch of jobs. Within one state
directory or database, each job starts at most once, whatever is killed, restarted,
resubmitted or powered off. A job is *pending*, *running*, *succeeded*,
*failed*, *cancelled*, or *in-doubt* if it may have started and gave no verdict.

*atmost* _COMMAND_ *--help* lists a command's options, with an example.

# COMMANDS

*init* _INPUT_ [*--url* _URL_]
	Print a job file for an input: with a command to fill in, or an HTTP request.

*run* _JOB.toml_
	Run a batch with workers of its own. Run it again to resume. *--dry-run*
	only shows what would start; *--confirm* shows it and asks on the terminal.

*run --name* _NAME_ [*--input* _FILE_] [*--key* _TEMPLATE_] [*--set* _NAME_=_VALUE_]... *--* _COMMAND_...
	The same, with no job file. The input defaults to standard input. In the
	command, *{}* is the whole line and *{column}* a value of the row; with no
	placeholder, the line is the last argument. *--set* gives any other setting,
	and *halt_streak* defaults to 5.

*run --join* _BATCH_
	With a database: work on a batch beside other hosts, with no files.

*submit* _JOB.toml_, *submit --name* _NAME_ ...
	Hand a batch to *atmostd*(8).

*wait* _BATCH_
	Return when nothing is pending or running, or the batch has halted.

*status* [_BATCH_], *jobs* _BATCH_, *logs* _BATCH_ _KEY_, *history* _BATCH_
	Show the counts, each job's state, a job's output, or who did what.
	*jobs --output* adds what each job printed.

*report* _BATCH_
	Print one HTML page that needs no network: the verdict, a timeline, the jobs
	that need a person, and every decision.

*ui* [*--port* _N_]
	Serve the same pages live on 127.0.0.1, and print their address. Whoever has
	the token in that address can read and decide as you.

*pause* _BATCH_, *resume* _BATCH_, *cancel* _BATCH_ [_KEY_...]
	Hold back or withdraw jobs that have not started. *resume* also lifts a
	halt, as do *run* and *submit*.

*retry* _BATCH_ _KEY_..., *resolve* _BATCH_ _KEY_..., *reconcile* _BATCH_
	Record a decision: run a job again, settle one that is in doubt, or let the
	job file's *reconcile* or *[http.reconcile]* settle it. A failed job may have had its
	effect too: *reconcile --state failed* asks about those as well.
	A retry uses the newest row submitted, so submit a correction first.
	*retry --new-idempotency-key* makes the other side take a job as a new
	request, even if it has done the old one.

*verify*, *backup* _DEST_, *prune*
	Check the state directory, copy it, or drop old output and rows.

*hosts* [*--json*], *hosts --dead* _ID_ *--reason* _TEXT_
	List the hosts that share the database, or give your word that one will run
	nothing more. Only then can the jobs of a silent host be retried.

# EXIT STATUS

*0*: all succeeded. *1*: some failed. *3*: some are in doubt. *4*: some did not
start. The highest that applies is given.

*2*: refused, and nothing was run or stored. *5*: the state directory, the
database or the service cannot be used.

# ENVIRONMENT

*ATMOST_STATE_DIR*
	Stands for *--state-dir*. With neither, *run* uses _$XDG_STATE_HOME/atmost_,
	*submit* uses _/var/lib/atmost_, and the rest look for the batch in both.

*ATMOST_DATABASE*
	Stands for *--database*: a libpq connection string. Batches then live in
	PostgreSQL, and every host that uses it shares them.

# SEE ALSO

*atmost-job*(5), *atmostd*(8), *atmost-worker*(8), and the manual in
_/usr/share/doc/atmost/_.
