// Package winservice installs and runs permsync under the Windows service manager.
package winservice

const (
	// Name is the service's name, and its source in the event log.
	Name = "permsync"
	// Account is the virtual account that Windows keeps for the service. It has
	// no password and no administrative rights.
	Account = `NT SERVICE\` + Name
)
