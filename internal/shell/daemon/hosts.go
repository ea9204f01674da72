package daemon

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
)

func hostOf(address string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: address}).Hostname()), ".")
}

// forExpectedHosts keeps a web page from reading ours through a name of its own that it has pointed at loopback.
// Elsewhere the names in use cannot be known, so any is accepted unless some are given.
func forExpectedHosts(o Options, page http.Handler) http.Handler {
	own, _ := os.Hostname() // without it, the others remain
	var expected []string
	for _, name := range append([]string{"localhost", own, o.HTTP}, o.HTTPHosts...) {
		expected = append(expected, hostOf(name))
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host := hostOf(r.Host)
		_, notAnAddress := netip.ParseAddr(host)
		local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
		if (local.IP.IsLoopback() || o.HTTPHosts != nil) && notAnAddress != nil && !slices.Contains(expected, host) {
			http.Error(w, "stpd does not know itself by this name: give it with --http-host", http.StatusMisdirectedRequest)
			return
		}
		page.ServeHTTP(w, r)
	})
}
