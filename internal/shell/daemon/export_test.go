package daemon

// BeginStopping holds the daemon at the start of a stop, which is otherwise brief.
func (d *Daemon) BeginStopping() { d.networks.BeginStopping() }
