/PROG LANGUAGE
/ATTR
COMMENT = "é";
DEFAULT_GROUP = 1,*,*,*,*;
/MN
   1:  !pykin zone 10mm ;
   2:  OVERRIDE=80% ;
   3:  UFRAME_NUM=0 ;
   4:J P[3] 100% CNT50 ACC80 ;
   5:J P[1:Über] 50% FINE ;
   6:  R[1:n]=2 ;
   7:  R[3]=(SQRT[R[1]]*3+7 DIV 2-7 MOD 4) ;
   8:  SR[1]='text' ;
   9:  PR[1]=LPOS ;
  10:  PR[2]=JPOS ;
  11:  PR[3]=PR[1]-PR[1] ;
  12:  PR[3,2]=R[R[1:n]]*2 ;
  13:  PR[3,2]=20 ;
  14:  UTOOL[1]=PR[3] ;
  15:  UFRAME[2]=PR[3] ;
  16:  OFFSET CONDITION PR[3],UFRAME[0] ;
  17:  IF (R[1]=2 AND
    :  R[1]>0) THEN ;
  18:C P[2]
    :  P[4] 500mm/sec FINE ;
  19:  ELSE ;
  20:  ABORT ;
  21:  ENDIF ;
  22:  FOR R[2]=1 TO 2 ;
  23:L P[2] 1sec CNT9 Offset TB 1sec,DO[1]=ON ;
  24:L P[1] 90deg/sec CR20 Tool_Offset,PR[3] ;
  25:  ENDFOR ;
  26:  SELECT R[1]=2,JMP LBL[1] ;
  27:         ELSE,CALL LANGUAGE(1) ;
  28:  LBL[1] ;
  29:  WAIT R[1] ;
  30:  WAIT .50(sec) ;
  31:  $WAITTMOUT=100 ;
  32:  WAIT DI[1]=ON TIMEOUT,LBL[2] ;
  33:  SKIP CONDITION DI[1]=OFF ;
  34:L PR[3] 3000cm/min FINE INC ;
  35:  LBL[2] ;
  36:  DO[2]=PULSE,0.5sec ;
  37:  GO[1]=R[3] ;
  38:  F[1]=(!DO[2]) ;
  39:  MESSAGE[done] ;
  40:J PR[2] R[1]% FINE ;
/POS
P[1]{
 GP1:
 UF : 0, UT : 0, CONFIG : 'N U T, 0, 0, 0',
 X = 1500 mm, Y = 0 mm, Z = 500 mm, W = 180 deg, P = 0 deg, R = 0 deg
};
P[2]{
 GP1:
 UF : 0, UT : 0, CONFIG : 'N U T, 0, 0, 0',
 X = 1500 mm, Y = 100 mm, Z = 500 mm, W = 180 deg, P = 0 deg, R = 20 deg
};
P[3:"home"]{
 GP1:
 UF : 0, UT : 0, J1 = 5 deg, J2 = 0 deg, J3 = 0 deg, J4 = 0 deg, J5 = -90 deg, J6 = 0 deg
};
P[4]{
 GP1:
 UF : 0, UT : 0, CONFIG : 'N U T, 0, 0, 0',
 X = 1600 mm, Y = 100 mm, Z = 500 mm, W = 180 deg, P = 0 deg, R = 0 deg
};
/END
