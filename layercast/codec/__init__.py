"""VP9 SVC: encoding, decoding and the stored stream."""
