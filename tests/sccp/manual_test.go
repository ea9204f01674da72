package sccp

import (
	"os"
	"regexp"
	"testing"
)

func TestTheManualsExamples(t *testing.T) {
	r := newRig(t, itu, nil)
	page, err := os.ReadFile("../../docs/sccp.md")
	r.check(err)
	for _, example := range regexp.MustCompile("(?s)```mml\n(.*?)```").FindAllSubmatch(page, -1) {
		r.mml(string(example[1]))
	}
	r.run(`
		c> UDT to=gt,447700900412 from=gt,33 dpc=9
		a< UDT to=ssn,447700900412,ssn=6 from=gt,33
		c> UDT to=gt,447700900512 from=gt,33 dpc=9
		b< UDT to=ssn,447700900512,ssn=6 from=gt,33
		b> SSP ssn=6 pc=3
		c> UDT to=gt,447700900512 from=gt,33 dpc=9
		a< UDT to=ssn,447700900512,ssn=6 from=gt,33

		b> UDT to=gt,208011234567890,np=6 from=gt,44
		c< UDT to=gt,336891234567890,np=7 from=gt,44
		c> UDT to=gt,447700123456789,np=7 from=gt,33
		a< UDT to=ssn,447700123456789,np=7,ssn=6 from=gt,33
		a> UDT class=0x80 to=gt,447700123456 from=gt,33
		c< UDTS cause=1 to=gt,33 from=gt,447700123456

		a> UDT to=gt,441632960000 from=gt,12025550100
		c> SSP ssn=8 pc=5 opc=5
		a> UDT to=gt,441632960000 from=gt,33
		c< UDT to=ssn,441632960000,ssn=8 from=gt,33 dpc=6
		failures discarded_by_rule=1 returned_by_rule=1`)
}
