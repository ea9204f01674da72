package config_test

import (
	"slices"
	"testing"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
)

func TestEveryObjectOfTheAPIHasItsKind(t *testing.T) {
	lists, objects := (&api.Config{}).ProtoReflect().Descriptor().Fields(), (&api.Edit{}).ProtoReflect().Descriptor().Oneofs().ByName("object").Fields()
	if kinds := len(config.Kinds()); kinds != lists.Len() || kinds != objects.Len() {
		t.Errorf("%d kinds are declared, for %d lists of Config and %d objects of Edit", kinds, lists.Len(), objects.Len())
	}
}

func TestEveryFieldHasOneRow(t *testing.T) {
	for _, k := range config.Kinds() {
		fields := k.New().ProtoReflect().Descriptor().Fields()
		for i := range fields.Len() {
			if rows := k.Rows.Where(func(p *schema.Parameter) bool { return p.Descriptor() == fields.Get(i) }); len(rows) != 1 {
				t.Errorf("%s has %d rows", fields.Get(i).FullName(), len(rows))
			}
		}
		if names := k.Rows.Names(); len(slices.Compact(slices.Sorted(slices.Values(names)))) != len(names) {
			t.Errorf("%s has a name twice in %v", k.Name, names)
		}
	}
}

// The linksets' names sort otherwise than the keys that hold them in the store.
func TestObjectsAreInTheOrderOfTheirKeys(t *testing.T) {
	c := edited(t, nil, `ent-net:net=n:pc=1
		ent-ls:lsn=a-b:apc=10
		ent-ls:lsn=a:apc=9
		ent-slk:lsn=a-b:slc=1:rhost=127.0.0.1
		ent-slk:lsn=a:slc=10:rhost=127.0.0.1
		ent-slk:lsn=a:slc=9:rhost=127.0.0.1`)
	var keys []string
	for d := range config.Diff(nil, c) {
		keys = append(keys, string(d.StoreKey()))
	}
	want := []string{"n/net", "n/ls/a", "n/ls/a-b", "n/slk/a/09", "n/slk/a/10", "n/slk/a-b/01", "n/rte/00000009/a", "n/rte/00000010/a-b"}
	if !slices.Equal(keys, want) {
		t.Errorf("got %q", keys)
	}
}

func TestWhatInterruptsALink(t *testing.T) {
	c := edited(t, nil, tdm)
	key := config.LinkKey{Linkset: "b"}
	for change, want := range map[string]bool{
		"window=5:onset=300": false, "buffers=8": false, "extended=no": false, "n2=9": false,
		"buffers=4": true, "extended=yes": true, "channel=17": true, "transport=unix:rpath=/a": true,
	} {
		if after := edited(t, c, "chg-slk:lsn=b:slc=0:"+change); config.Links.Interrupts(c["nat"], c["nat"].Link(key), after["nat"].Link(key)) != want {
			t.Errorf("%s: want %t", change, want)
		}
	}
}
