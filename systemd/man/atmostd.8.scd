atmostd(8)

# NAME

atmostd - the coordinator of the atmost service

# SYNOPSIS

*atmostd* [*--config* _FILE_] [*--spool-dir* _DIR_] [*--state-dir* _DIR_] [*--database* _URL_]

# DESCRIPTION

*atmostd* takes job files from the spool folder and from *atmost submit*, offers
their batches to *atmost-worker*(8), and recovers after crashes. It stays in the
foreground. Workers go on while it is down.

To start it with four workers, now and at every boot:

	systemctl enable --now atmost.target

Members of the group *atmost* may submit jobs, which run as the user *atmost*.

With *--database*, *ATMOST_DATABASE* or the setting *database*, new batches live
in PostgreSQL, and this host takes its share of all that are submitted there.
Its workers then stop within *host_timeout* if the daemon is down.

# SIGNALS

*SIGHUP* reloads the settings. *SIGTERM* stops the daemon, and no job.

# FILES

_/etc/atmost/atmostd.toml_
	The settings, unless *--config* names another file. It may be absent.

_/etc/atmost/jobs.d/_
	The spool folder. A new or changed job file is submitted. Removing one
	cancels nothing.

_/var/lib/atmost/_
	The state directory. Without it, jobs that have run would run again.

# SEE ALSO

*atmost*(1), *atmost-job*(5), *atmost-worker*(8), and the manual in
_/usr/share/doc/atmost/_.
