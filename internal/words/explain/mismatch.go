package explain

import (
	"fmt"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
)

// Mismatch says that an account is active in only one of its two directories, and how that counts. Otherwise it gives "".
func Mismatch(w *model.World, id evaluator.Identity) string {
	s, hasCopy := w.StatusesOf(id)
	if !hasCopy || (s.OnPremises == 0) == (s.Cloud == 0) {
		return ""
	}
	counts := "has no access"
	if w.Status(id) == 0 {
		counts = "keeps their access"
	}
	return fmt.Sprintf("%s is %s in Active Directory but %s in Entra ID, and with sign_in: %s %s",
		w.Name(id), s.OnPremises, s.Cloud, w.SignIn, counts)
}

// mismatches lists first those who can still get in.
func mismatches(w *model.World) []string {
	var stillIn, out []string
	for _, id := range w.Mismatched() {
		if w.Status(id) == 0 {
			stillIn = append(stillIn, Mismatch(w, id)+"; if they have left, disable the account in Active Directory")
		} else {
			out = append(out, Mismatch(w, id))
		}
	}
	slices.Sort(stillIn)
	slices.Sort(out)
	return append(stillIn, out...)
}
