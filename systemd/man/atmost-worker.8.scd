atmost-worker(8)

# NAME

atmost-worker - run the jobs of the atmost service, one at a time

# SYNOPSIS

*atmost-worker* [*--queue* _NAME_] [*--state-dir* _DIR_] [*--until-idle*]

# DESCRIPTION

A worker takes jobs from any batch of its queue. Any number may run, and join or
leave at any time. It waits if *atmostd*(8) has not set up the state directory
yet. Under systemd each one is an instance of *atmost-worker@.service*.

# OPTIONS

*--queue* _NAME_
	Serve the batches with this *queue*. The default is *default*.

*--state-dir* _DIR_
	The default is *$ATMOST_STATE_DIR*, else _/var/lib/atmost_.

*--until-idle*
	Exit when no batch has a job for this worker.

# SIGNALS

*SIGTERM* lets the job in hand finish. *SIGQUIT* and *SIGKILL* end it, which
leaves it in doubt.

# SEE ALSO

*atmost*(1), *atmostd*(8), and _/usr/share/doc/atmost/docs/install.md_.
