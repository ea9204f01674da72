// Package deploy has no code, only the tests of the package, the alerting rules
// and the dashboard in its directory.
package deploy
