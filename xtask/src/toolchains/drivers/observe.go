// Prints what the Go code in gen makes of the probes.
package main

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"reflect"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	_ "probe/gen"
)

type probe struct {
	Name  string
	Bytes []string
	JSON  []string
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func shown(output []byte, err error) string {
	if err != nil {
		return "fails"
	}
	// Both printers vary their spaces from one binary to the next.
	kept := []byte{}
	for _, letter := range output {
		if letter != ' ' {
			kept = append(kept, letter)
		}
	}
	return fmt.Sprintf("%+q", kept)
}

func observe(probe probe) map[string][]string {
	kind := must(protoregistry.GlobalTypes.FindMessageByName(protoreflect.FullName("probe." + probe.Name)))
	seen := map[string][]string{}
	note := func(channel string, texts ...string) { seen[channel] = append(seen[channel], texts...) }
	read := func(input []byte, unmarshal func([]byte, proto.Message) error) {
		message := kind.New().Interface()
		if unmarshal(input, message) != nil {
			note("wire", "unreadable")
			return
		}
		wire, err := proto.Marshal(message)
		note("wire", shown([]byte(hex.EncodeToString(wire)), err))
		note("text", shown(prototext.Marshal(message)))
		note("json", shown(protojson.Marshal(message)))
		note("option", shown(protojson.MarshalOptions{EmitUnpopulated: true}.Marshal(message)))
		note("option", shown(protojson.MarshalOptions{EmitDefaultValues: true}.Marshal(message)))
	}
	for _, text := range probe.Bytes {
		read(must(hex.DecodeString(text)), proto.Unmarshal)
	}
	for _, text := range probe.JSON {
		read([]byte(text), protojson.Unmarshal)
	}
	for _, field := range reflect.VisibleFields(reflect.TypeOf(kind.New().Interface()).Elem()) {
		if field.IsExported() {
			note("api", field.Name+" "+field.Type.String())
		}
	}
	return seen
}

func main() {
	var probes []probe
	must(0, json.Unmarshal(must(os.ReadFile("probes.json")), &probes))
	observed := map[string]map[string][]string{}
	for _, probe := range probes {
		observed[probe.Name] = observe(probe)
	}
	os.Stdout.Write(must(json.Marshal(observed)))
}
