// A half buffer of one bit, from the cells of cells.lib. A majority gate with feedback is a C-element.
module buffer (input Reset, L_t, L_f, R_e, output L_e, R_t, R_f);
  MAJR t (.A(L_t), .B(R_e), .C(R_t), .R(Reset), .Y(R_t));
  MAJR f (.A(L_f), .B(R_e), .C(R_f), .R(Reset), .Y(R_f));
  NOR2 e (.A(R_t), .B(R_f), .Y(L_e));
endmodule
