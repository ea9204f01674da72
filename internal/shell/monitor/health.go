package monitor

import (
	"fmt"
	"net/http"
	"time"

	"github.com/stpd/stpd/internal/shell/networks"
)

// Health answers 503 if a network is stuck or, for readiness, once a stop has begun.
func Health(set *networks.Set, readiness bool) http.Handler {
	return http.TimeoutHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if readiness && set.Stopping() {
			http.Error(w, networks.ErrStopping.Error(), http.StatusServiceUnavailable)
			return
		}
		set.Responsive()
		fmt.Fprintln(w, "ok")
	}), 5*time.Second, "a network does not respond\n")
}
