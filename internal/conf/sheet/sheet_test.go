package sheet

import (
	"strings"
	"testing"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/mml"
)

func read(text string) (rules []*api.GttRule, shown string) {
	faults := &mml.Script{Name: "f"}
	if err := Rules.Read(strings.NewReader(text), faults, func(_ int, r *api.GttRule) error {
		rules, shown = append(rules, r), shown+r.GetDigits()+">"+r.GetPoint().GetText()+r.GetGroup()+" "
		return nil
	}); err != nil {
		return nil, err.Error()
	} else if faults.Err() != nil {
		return nil, faults.Err().Error()
	}
	return rules, strings.TrimSpace(shown)
}

func TestWhatSpreadsheetsWriteIsRead(t *testing.T) {
	for _, text := range []string{
		"gta,pc,grp\n0049,2-20-1,\n10..19,,hlr\n",
		"\ufeffRoaming partners;;\r\n;;\r\nGTA;PC;Grp\r\n0049;2-20-1;\r\n;;\r\n10..19;;hlr",
		"sep=;\ngrp;gta;egta;pc;Comment\n;'0049;;2-20-1;\"one;\ttwo\"\nhlr;10;19;;M\xfcnchen\n",
		"gta\tpc\tgrp\r=\"0049\"\t=\"2-20-1\"\r# a remark\r 10..19 \t\t\"hlr\"\r",
		"gta,pc,grp,,\n\"=\"\"0049\"\"\",2-20-1,,,\n10..19,,hlr,,\n\x1a",
	} {
		if _, got := read(text); got != "0049>2-20-1 10..19>hlr" {
			t.Errorf("%q is read as %s", text, got)
		}
	}
}

func TestWhatTheyHaveSpoiltIsRefusedByRow(t *testing.T) {
	for text, want := range map[string]string{
		"title\ngta;pc\n49;3\n4,9E+11;3\n":        "f:4: gta=4,9E+11 is what a spreadsheet makes of a long number",
		"gta,pc\n4.9E+11,3\n":                     "f:2: gta=4.9E+11 is what a spreadsheet makes of a long number",
		"gta,pc\n49,2/20/2001\n":                  "f:2: pc=2/20/2001 is what a spreadsheet makes of a point code",
		"gta,pc\n\"49,3\n48,3\n":                  "f:2: a quotation mark is not closed",
		"gta,pc\n49,3,6\n":                        `f:2: column 3 has "6", but no name`,
		"gta,grq\n":                               "did you mean grp?",
		"gta,pc,PC\n":                             "two columns pc",
		"49,3\n":                                  "no row names the columns",
		"PK\x03\x04" + strings.Repeat("\x00", 30): "save it as CSV",
	} {
		if _, got := read(text); !strings.Contains(got, want) {
			t.Errorf("%q gives %s", text, got)
		}
	}
}

func TestWhatIsWrittenSurvivesASpreadsheet(t *testing.T) {
	rules, want := read("gta,pc,grp\n0049,2-20-1,\n491701234567,7,\n1e5,,hlr\n49,,hlr\n")
	var text strings.Builder
	w, err := Rules.NewWriter(&text, ';', "")
	for i := 0; i < len(rules) && err == nil; i++ {
		err = w.Write(rules[i])
	}
	if err != nil || w.Flush() != nil {
		t.Fatal(err)
	}
	if _, got := read(text.String()); got != want || strings.Count(text.String(), `"=""`) != 4 {
		t.Errorf("it is written as\n%sand read as %s", &text, got)
	}
}
