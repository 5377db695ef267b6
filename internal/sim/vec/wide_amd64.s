//go:build !purego

#include "textflag.h"
#include "go_asm.h"

// GROUPS rounds the length in CX down to whole groups, or to none without AVX2, and zeroes the index AX.
#define GROUPS \
	MOVBQZX ·wide(SB), AX \
	NEGQ    AX            \
	ANDQ    AX, CX        \
	XORL    AX, AX        \
	ANDQ    $-8, CX

#define NEXT \
	ADDQ $8, AX \
	CMPQ AX, CX \
	JLT  loop   \
	VZEROUPPER

// SPREAD puts a constant in every lane of y, whose lower half is x.
#define SPREAD(value, x, y) \
	MOVL         $value, R11 \
	VMOVD        R11, x      \
	VPBROADCASTD x, y

DATA lanes<>+0(SB)/8, $0x0000000100000000
DATA lanes<>+8(SB)/8, $0x0000000300000002
DATA lanes<>+16(SB)/8, $0x0000000500000004
DATA lanes<>+24(SB)/8, $0x0000000700000006
GLOBL lanes<>(SB), RODATA|NOPTR, $32

TEXT ·wideAddScaled(SB), NOSPLIT, $0-64
	MOVQ         dst_len+8(FP), CX
	GROUPS
	JZ           done
	MOVQ         dst_base+0(FP), DI
	MOVQ         src_base+24(FP), SI
	VBROADCASTSS a+48(FP), Y1

loop:
	VMULPS  (SI)(AX*4), Y1, Y0
	VADDPS  (DI)(AX*4), Y0, Y0
	VMOVUPS Y0, (DI)(AX*4)
	NEXT

done:
	MOVQ CX, ret+56(FP)
	RET

TEXT ·wideAddBytes(SB), NOSPLIT, $0-64
	MOVQ         dst_len+8(FP), CX
	GROUPS
	JZ           done
	MOVQ         dst_base+0(FP), DI
	MOVQ         src_base+24(FP), SI
	VBROADCASTSS a+48(FP), Y1

loop:
	VPMOVZXBD (SI)(AX*1), Y0
	VCVTDQ2PS Y0, Y0
	VMULPS    Y0, Y1, Y0
	VADDPS    (DI)(AX*4), Y0, Y0
	VMOVUPS   Y0, (DI)(AX*4)
	NEXT

done:
	MOVQ CX, ret+56(FP)
	RET

TEXT ·wideAddDifference(SB), NOSPLIT, $0-88
	MOVQ         dst_len+8(FP), CX
	GROUPS
	JZ           done
	MOVQ         dst_base+0(FP), DI
	MOVQ         high_base+24(FP), SI
	MOVQ         low_base+48(FP), DX
	VBROADCASTSS a+72(FP), Y1

loop:
	VMOVUPS (SI)(AX*4), Y0
	VSUBPS  (DX)(AX*4), Y0, Y0
	VMULPS  Y0, Y1, Y0
	VADDPS  (DI)(AX*4), Y0, Y0
	VMOVUPS Y0, (DI)(AX*4)
	NEXT

done:
	MOVQ CX, ret+80(FP)
	RET

TEXT ·wideReverse(SB), NOSPLIT, $0-56
	MOVQ   dst_len+8(FP), CX
	MOVQ   src_base+24(FP), SI
	LEAQ   (SI)(CX*4), SI
	GROUPS
	JZ     done
	MOVQ   dst_base+0(FP), DI
	SPREAD(7, X1, Y1)
	VPSUBD lanes<>(SB), Y1, Y1

loop:
	SUBQ    $32, SI
	VPERMPS (SI), Y1, Y0
	VMOVUPS Y0, (DI)(AX*4)
	NEXT

done:
	MOVQ CX, ret+48(FP)
	RET

TEXT ·wideFill(SB), NOSPLIT, $0-96
	MOVQ         mean_len+8(FP), CX
	GROUPS
	JZ           done
	MOVQ         mean_base+0(FP), DI
	MOVQ         variance_base+24(FP), DX
	MOVQ         q_base+48(FP), SI
	MOVQ         w+72(FP), BX
	VBROADCASTSS Well_Full(BX), Y3
	VBROADCASTSS Well_Quiet(BX), Y4
	VBROADCASTSS Well_Slope(BX), Y5
	VBROADCASTSS share+80(FP), Y6
	VXORPS       Y7, Y7, Y7

loop:
	VMOVUPS (SI)(AX*4), Y0
	VMINPS  Y3, Y0, Y1
	VMULPS  Y6, Y1, Y1
	VADDPS  (DI)(AX*4), Y1, Y1
	VMOVUPS Y1, (DI)(AX*4)
	VSUBPS  Y0, Y4, Y2
	VMULPS  Y5, Y2, Y2
	VMINPS  Y2, Y0, Y2
	VMAXPS  Y7, Y2, Y2
	VMULPS  Y6, Y2, Y2
	VADDPS  (DX)(AX*4), Y2, Y2
	VMOVUPS Y2, (DX)(AX*4)
	NEXT

done:
	MOVQ CX, ret+88(FP)
	RET

TEXT ·wideDefer(SB), NOSPLIT, $0-64
	MOVQ         mean_len+8(FP), CX
	GROUPS
	JZ           done
	MOVQ         mean_base+0(FP), DI
	MOVQ         behind_base+24(FP), SI
	VBROADCASTSS loss+48(FP), Y2

loop:
	VMOVUPS (DI)(AX*4), Y0
	VMULPS  Y2, Y0, Y1
	VSUBPS  Y1, Y0, Y0
	VADDPS  (SI)(AX*4), Y0, Y0
	VMOVUPS Y0, (DI)(AX*4)
	VMOVUPS Y1, (SI)(AX*4)
	NEXT

done:
	MOVQ CX, ret+56(FP)
	RET

TEXT ·widePour(SB), NOSPLIT, $0-112
	MOVQ         mean_len+8(FP), CX
	GROUPS
	JZ           done
	MOVQ         mean_base+0(FP), DI
	MOVQ         variance_base+24(FP), DX
	MOVQ         addMean_base+48(FP), SI
	MOVQ         addVariance_base+72(FP), BX
	VBROADCASTSS capacity+96(FP), Y3

loop:
	VMOVUPS (DI)(AX*4), Y0
	VADDPS  (SI)(AX*4), Y0, Y0
	VCMPPS  $1, Y3, Y0, Y2     // below the capacity
	VMINPS  Y3, Y0, Y0
	VMOVUPS Y0, (DI)(AX*4)
	VMOVUPS (DX)(AX*4), Y1
	VADDPS  (BX)(AX*4), Y1, Y1
	VANDPS  Y2, Y1, Y1
	VMOVUPS Y1, (DX)(AX*4)
	NEXT

done:
	MOVQ CX, ret+104(FP)
	RET

TEXT ·wideTrail(SB), NOSPLIT, $0-64
	MOVQ         dst_len+8(FP), CX
	GROUPS
	JZ           done
	MOVQ         dst_base+0(FP), DI
	MOVQ         src_base+24(FP), SI
	VBROADCASTSS moves+48(FP), Y3
	VPADDD       lanes<>(SB), Y3, Y3
	VBROADCASTSS loss+52(FP), Y4
	SPREAD(1, X5, Y5)
	SPREAD(8, X6, Y6)

loop:
	VCVTDQ2PS Y3, Y0
	VMULPS    Y4, Y0, Y0
	VMULPS    (SI)(AX*4), Y0, Y0 // what the packet before leaves
	VPADDD    Y5, Y3, Y1
	VCVTDQ2PS Y1, Y1
	VMULPS    Y4, Y1, Y1
	VMOVUPS   4(SI)(AX*4), Y2
	VMULPS    Y2, Y1, Y1
	VSUBPS    Y1, Y2, Y2
	VADDPS    Y0, Y2, Y2
	VMOVUPS   Y2, (DI)(AX*4)
	VPADDD    Y6, Y3, Y3
	NEXT

done:
	MOVQ CX, ret+56(FP)
	RET

// The first loop draws deviates for a block into the frame, and the second uses
// them. Apart, each has registers enough for its constants.
#define BLOCK 64

TEXT ·wideDigitize(SB), NOSPLIT, $256-112
	MOVQ dst_len+8(FP), CX
	GROUPS
	JZ   done
	MOVQ dst_base+0(FP), DI
	MOVQ mean_base+24(FP), SI
	MOVQ variance_base+48(FP), DX
	MOVQ c+72(FP), BX
	MOVQ table+88(FP), R8
	SUBQ $(const_tableBase*4), R8

	SPREAD(const_weyl, X14, Y14)
	VPMULLD      lanes<>(SB), Y14, Y13
	VBROADCASTSS counter+96(FP), Y0
	VPADDD       Y0, Y13, Y13
	VPSLLD       $3, Y14, Y14

block:
	SPREAD(0x21f0aaad, X4, Y4)
	SPREAD(0x735a2d97, X5, Y5)
	SPREAD(1, X6, Y6)
	VBROADCASTSS key+100(FP), Y7
	VBROADCASTSS Converter_Noise(BX), Y8
	XORL         R9, R9

draw:
	VPSRLD     $16, Y13, Y0
	VPXOR      Y13, Y0, Y0
	VPADDD     Y14, Y13, Y13
	VPMULLD    Y4, Y0, Y0
	VPSRLD     $15, Y0, Y1
	VPXOR      Y7, Y0, Y0
	VPXOR      Y1, Y0, Y0
	VPMULLD    Y5, Y0, Y0
	VPSRLD     $15, Y0, Y1
	VPXOR      Y1, Y0, Y0
	VPSRLD     $1, Y0, Y1
	VPOR       Y6, Y1, Y1
	VCVTDQ2PS  Y1, Y1
	VPSRLD     $const_tableShift, Y1, Y1
	VPCMPEQD   Y2, Y2, Y2
	VPXOR      Y3, Y3, Y3
	VGATHERDPS Y2, (R8)(Y1*4), Y3
	VPSLLD     $31, Y0, Y0
	VPXOR      Y0, Y3, Y3
	VMULPS     Y8, Y3, Y3
	VMOVUPS    Y3, (SP)(R9*4)
	ADDQ       $8, R9
	CMPQ       R9, $BLOCK
	JLT        draw

	VBROADCASTSS Converter_Floor(BX), Y4
	VBROADCASTSS Converter_Gain(BX), Y5
	VBROADCASTSS Converter_Offset(BX), Y6
	VBROADCASTSS Converter_Mask(BX), Y7
	VBROADCASTSS skew+80(FP), Y8
	SPREAD(0x358637bd, X9, Y9)           // tiny
	SPREAD(0x3f800000, X10, Y10)         // 1
	SPREAD(0x477fff00, X11, Y11)         // 65535
	VXORPS       Y12, Y12, Y12
	XORL         R9, R9

convert:
	VMOVUPS      (SP)(R9*4), Y0
	VMOVUPS      (DX)(AX*4), Y1
	VADDPS       Y4, Y1, Y2
	VMAXPS       Y9, Y2, Y2         // total
	VMAXPS       Y12, Y1, Y1
	VDIVPS       Y2, Y1, Y1
	VMULPS       Y8, Y1, Y1
	VMULPS       Y0, Y0, Y3
	VSUBPS       Y10, Y3, Y3
	VMULPS       Y3, Y1, Y1         // bend
	VSQRTPS      Y2, Y2
	VMULPS       Y0, Y2, Y2
	VADDPS       (SI)(AX*4), Y2, Y2
	VADDPS       Y1, Y2, Y2
	VMULPS       Y5, Y2, Y2
	VADDPS       Y6, Y2, Y2
	VMAXPS       Y12, Y2, Y2
	VMINPS       Y11, Y2, Y2
	VCVTTPS2DQ   Y2, Y2
	VPAND        Y7, Y2, Y2
	VEXTRACTI128 $1, Y2, X3
	VPACKUSDW    X3, X2, X2
	VMOVDQU      X2, (DI)(AX*2)
	ADDQ         $8, AX
	CMPQ         AX, CX
	JGE          finished
	ADDQ         $8, R9
	CMPQ         R9, $BLOCK
	JLT          convert
	JMP          block

finished:
	VZEROUPPER

done:
	MOVQ CX, ret+104(FP)
	RET

TEXT ·wideInterleave(SB), NOSPLIT, $0-128
	MOVQ a_len+8(FP), CX
	GROUPS
	JZ   done
	MOVQ a_base+0(FP), SI
	MOVQ b_base+24(FP), BX
	MOVQ c_base+48(FP), DX
	MOVQ d_base+72(FP), R8
	MOVQ dst_base+96(FP), DI

loop:
	VMOVDQU    (SI)(AX*2), X0
	VMOVDQU    (DX)(AX*2), X1
	VPUNPCKLWD (BX)(AX*2), X0, X2
	VPUNPCKHWD (BX)(AX*2), X0, X3
	VPUNPCKLWD (R8)(AX*2), X1, X4
	VPUNPCKHWD (R8)(AX*2), X1, X5
	VPUNPCKLDQ X4, X2, X0
	VPUNPCKHDQ X4, X2, X1
	VPUNPCKLDQ X5, X3, X2
	VPUNPCKHDQ X5, X3, X3
	VMOVDQU    X0, (DI)(AX*8)
	VMOVDQU    X1, 16(DI)(AX*8)
	VMOVDQU    X2, 32(DI)(AX*8)
	VMOVDQU    X3, 48(DI)(AX*8)
	NEXT

done:
	MOVQ CX, ret+120(FP)
	RET
