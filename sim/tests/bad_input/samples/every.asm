NUMERATOR: 4096 DENOMINATOR: 10 UNIT: mm
A remark, and then every kind of command
      SETINT ERROR, M2
      TASK TASK3 START M2
      TASK2 START M2
      VARINT H30, M2
M1:   SET H1 = -2147483648
      SETI H2 = [H3]
      SETI [H3] = H2
      ADD H1 + 1   // another
      SUB H1 - H2
      MUL H1 * 3
      DIV H1 / 3
      MOD H1 mod 3
      AND H1 & FFF0 hex
      XOR H1 XOR H2
      ASHR H1 >> 1
      CPGE H1 >= 1
      ANDL H1 && H2
      NOT H1 = NOT (H2)
      BSET H481.2 = 1
      BMOVN H1.1 = NOT (H2.2)
      COPY H40 = H20, 10
      JMP HI I0010000000000011, M1
      JMP N != 0, M1
      JMP H1 > H2, M1
      LOOPB 2
      WAIT 1 ms
      LOOPE
      WDON 100
      WDOFF
      GETSYS H4 = ACT.SPEED
      SETSYS POS.SPEED C(C)W = H5
      SETFR #26 = E-STOP, WARNING
      MEM STORE DATA
      ASTOP IPOS ENABLE
      GO0 C,NW,CAM
      GOA NOWAIT #-5 mm
      GOR NOWAIT [H3]
      TOUCHP ENABLE 2_LO
      SCOM RECEIVE, H10
      SCOMST START1
      MOVLNK H50
      CALL M2
REM The end
M2:   RET
END
