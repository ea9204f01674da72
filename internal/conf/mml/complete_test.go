package mml_test

import (
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
)

func TestCompletion(t *testing.T) {
	c := build(t, `ent-net:net=nat:pc=1
ent-net:net=us:pc=1:variant=ansi
ent-ls:net=nat:lsn=to-b:apc=2
ent-ls:net=nat:lsn=to-c:apc=3
ent-ls:net=us:lsn=texas:apc=1-2-3
ent-slk:lsn=to-b:slc=4:rhost=127.0.0.1
ent-slk:lsn=to-c:slc=7:rhost=127.0.0.1
ent-scr:lsn=to-b:seq=30:action=deny`)
	for line, want := range map[string]string{
		"REPT-stat-sl":             "|rept-stat-slk",
		"ent-s":                    "|ent-scr ent-scrset ent-sctp ent-slk ent-ss",
		"dact-slk:lsn=to-b:":       "dact-slk:lsn=to-b:|force= net= slc=",
		"act-slk:lsn=t":            "act-slk:lsn=|texas to-b to-c",
		"act-slk:net=us:lsn=":      "act-slk:net=us:lsn=|texas",
		"act-slk:LSN=To-B:slc=":    "act-slk:LSN=To-B:slc=|4",
		"dlt-scr:lsn=to-b:seq=":    "dlt-scr:lsn=to-b:seq=|30",
		"ent-slk:transport=un":     "ent-slk:transport=|unix unixgram unixpacket",
		"chg-net:pcformat=":        "chg-net:pcformat=|decimal hex",
		"chg-scr:opc=0-0-2,1":      "chg-scr:opc=0-0-2,|1-2-3",
		"chg-l2t:net=nat:t4":       "chg-l2t:net=nat:|t4e= t4n= t4nh=",
		"chg-l2t:t7=":              "chg-l2t:t7=|",
		"no-such-command:anything": "no-such-command:|",
	} {
		head, words := mml.Complete(line, func(...*config.Kind) config.Config { return c })
		if got := head + "|" + strings.Join(words, " "); got != want {
			t.Errorf("%q: got %q, want %q", line, got, want)
		}
	}
}
