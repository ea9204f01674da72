// Command userpart attaches to stpd as a user part. It prints what arrives and,
// given a destination, greets it whenever it can be reached:
//
//	go run ./examples/userpart -api unix:/run/stpd/stpd.sock -si 10 -greet 2
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/stpd/stpd/api"
)

func main() {
	address := flag.String("api", "unix:/run/stpd/stpd.sock", "the daemon's socket")
	si := flag.Uint("si", 10, "the service indicator to serve")
	greet := flag.Uint("greet", 0, "the point code to greet, in decimal")
	flag.Parse()
	log.Fatal(serve(*address, uint32(*si), uint32(*greet)))
}

func serve(address string, si, greeted uint32) error {
	// On a Unix socket, the daemon knows its caller from the kernel.
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	stream, err := api.NewStpClient(conn).AttachUserPart(context.Background())
	if err != nil {
		return err
	}
	// If a Send fails, the next Recv says why.
	_ = stream.Send(&api.UserPartRequest{Request: &api.UserPartRequest_Bind_{Bind: &api.UserPartRequest_Bind{ServiceIndicator: si}}})
	for {
		indication, err := stream.Recv()
		if err != nil {
			return err
		}
		if t := indication.GetTransfer(); t != nil {
			fmt.Printf("from %d: %q\n", t.GetOpc(), t.GetData())
		} else {
			fmt.Println(indication)
		}
		if greeted != 0 && (slices.Contains(indication.GetBound().GetAccessible(), greeted) || indication.GetResume() == greeted) {
			_ = stream.Send(&api.UserPartRequest{Request: &api.UserPartRequest_Transfer{Transfer: &api.Transfer{Dpc: greeted, Data: []byte("hello")}}})
		}
	}
}
