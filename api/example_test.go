package api_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/node"
)

// A client enters a linkset, and asks why its adjacent point cannot be reached.
func Example() {
	address, stop := startDaemon()
	defer stop()
	// On a Unix socket, the daemon knows the caller by its user.
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	check(err)
	defer func() { check(conn.Close()) }()
	stp, ctx := api.NewStpClient(conn), context.Background()

	made, err := stp.Provision(ctx, &api.ProvisionRequest{Edits: []*api.Edit{
		{Action: api.Action_ACTION_ENTER, Object: &api.Edit_Network{Network: &api.Network{Name: "nat", PointCode: &api.PointCode{Text: "2-10-1"}}}},
		{Action: api.Action_ACTION_ENTER, Object: &api.Edit_Linkset{Linkset: &api.Linkset{Name: "msc", Adjacent: &api.PointCode{Text: "2-20-1"}}}},
	}})
	check(err)
	fmt.Println("revision", made.GetRevision())

	listed, err := stp.ListAlarms(ctx, &api.ListAlarmsRequest{})
	check(err)
	for _, alarm := range listed.GetAlarms() {
		fmt.Println(alarm.GetObject(), alarm.GetReason().GetCode())
	}
	// Output:
	// revision 1
	// destination 2-20-1 inaccessible
	// linkset msc linkset_down
}

func startDaemon() (address string, stop func()) {
	dir, err := os.MkdirTemp("", "stpd")
	check(err)
	address = "unix:" + dir + "/api"
	n, err := node.Start(node.Options{Data: dir, API: address, Logger: slog.New(slog.DiscardHandler)})
	check(err)
	return address, func() { check(n.Stop()); check(os.RemoveAll(dir)) }
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}
